"""Takes a plant, its state and an `Outlook`, and gives a `Plan`, set points, or the sizes to build."""
