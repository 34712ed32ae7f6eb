"""The routes from which terminals fetch the blacklist, rules, subsidies, door lists and the time."""
