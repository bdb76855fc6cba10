"""Who is in a study, and which row of a table belongs to each trial."""
