"""What every page of the admin is built from: screens and forms, lists, tables, paging, printing and file fields."""
