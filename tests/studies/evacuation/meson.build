core_tests += ['studies/evacuation/test_leaders', 'studies/evacuation/test_room',
               'studies/evacuation/test_simulator', 'studies/evacuation/test_study']
