"""A results folder of any release, read into data frames. Nothing in it is written."""
