"""The stock file, and the folder of tables that it names."""
