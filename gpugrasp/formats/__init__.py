"""One reader per file format, over one tokenizer."""
