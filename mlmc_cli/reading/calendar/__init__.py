"""The calendar: tenors, dates and schedules, and their times in years."""
