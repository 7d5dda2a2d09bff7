"""Scripts that make parts of the manual: its reference, its sample exports and its pictures."""
