"""The admin's pages about the whole office: the dashboard, the checklist, the menu, the day close and the audit."""
