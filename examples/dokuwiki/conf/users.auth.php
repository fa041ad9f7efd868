# Example accounts. The password of each is its login followed by "-password".
editor:$2y$08$yM4wvljxeJNfjRZGCYegBOIEDBTL1vJyDTtiIxR78j5kk8dIUmD2C:Wiki Editor:editor@example.com:user
reviewer:$2y$08$9nuT5Fq9XPtttEL22o4CUuh6T7YkYTR8OcDdJAGop66Ows74YkOay:Wiki Reviewer:reviewer@example.com:user
