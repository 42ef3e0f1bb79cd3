"""`routes.xlsx`: what its tabs say, and how cells are written."""
