"""What a server keeps: the SQL catalogue, and the folders of arrays that it describes."""
