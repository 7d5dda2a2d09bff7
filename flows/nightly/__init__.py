"""Takes a site and a day, and gives a published plan, a journal entry and a status for monitors."""
