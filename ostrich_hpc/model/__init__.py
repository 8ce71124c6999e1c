"""One run in one folder: stage it, fill the templates, launch the model, read its output."""
