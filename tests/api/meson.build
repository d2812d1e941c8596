test('api/test_api', executable('api_test_api', 'test_api.c', dependencies: [api, test_support]),
     suite: 'api', protocol: 'tap', env: test_environment, timeout: 600)
