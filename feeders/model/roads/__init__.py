"""Driving on a road network: where sites join it, and the quickest ways between them."""
