"""Arrays in, arrays out. Nothing here knows of files, markers or pages."""
