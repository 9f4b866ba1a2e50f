"""The default search: a population of annealed plans on Ray, which share what they find."""
