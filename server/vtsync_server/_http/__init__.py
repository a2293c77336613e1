"""This floor holds HTTP's own rules, apart from any route."""
