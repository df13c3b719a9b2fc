"""What people and programs can see and do at a running site. The API, the console and the jobs share it."""
