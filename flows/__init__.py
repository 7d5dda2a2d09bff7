"""The Prefect flows, one file each. Each takes a site file and a request, and runs that job."""
