"""One module for each command of bench/run, each with a main(options)."""
