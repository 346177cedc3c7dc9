"""`fairwatt audit`: whether any member gains by misreporting."""
