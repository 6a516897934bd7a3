// The roles that a file could be given, for the list of files.
window.dashAgGridFunctions = { ...window.dashAgGridFunctions, rolesOf: ({ data }) => ({ values: data.roles }) };
