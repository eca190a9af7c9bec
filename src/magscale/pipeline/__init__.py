"""What the Snakemake workflow plans and runs. Nothing here is public but the files it writes."""
