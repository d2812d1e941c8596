subdir('decisions')
