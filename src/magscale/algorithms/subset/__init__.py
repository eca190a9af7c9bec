"""The search for k points of large magnitude. See docs/method.md#the-choice-of-a-subset."""
