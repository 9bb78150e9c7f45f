"""The methods in everyday use, which place each device from the RSS of its links to anchors."""
