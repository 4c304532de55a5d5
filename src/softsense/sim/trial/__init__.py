"""A closed-loop trial of a user's sensors, on a plant that the study file describes."""
