study: building
