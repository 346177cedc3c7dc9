"""A folder, settled by the real services and held as arrays. The comparison and the audit start from it."""
