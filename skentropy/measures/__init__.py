"""A file for each measure. Import their functions and transformers from `skentropy` itself."""
