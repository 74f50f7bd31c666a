"""The files of an export, whose forms its writer and the readers of tables share."""
