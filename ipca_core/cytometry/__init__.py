"""Files in, prepared cells out. Nothing here knows of the fit."""
