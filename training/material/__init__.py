"""The recordings that scenes are made of: loaded, model-labelled, rendered or turned into song."""
