"""The experiments of Huntsman, Thomas and Ukawu (2026). The library never imports this."""
