"""The sections of documents, one file for each subject."""
