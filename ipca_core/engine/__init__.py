"""Arrays in, arrays out. Nothing here knows of files, markers or pages."""

from ipca_core.engine.runtime import provide_cpp_runtime

provide_cpp_runtime()
