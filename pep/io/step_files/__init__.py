"""Reading schedules from files, as people and spreadsheets save them."""
