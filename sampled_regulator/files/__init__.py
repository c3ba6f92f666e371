"""Reading and writing the files that users keep. Problem and design files need only numpy and PyYAML."""
