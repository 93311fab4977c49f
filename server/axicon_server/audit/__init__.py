"""Reading the audit log. `View.log` and `Visit.witness` write it."""
