/** How the console and `status` introduce a problem of the monitor itself. A channel's title has its name, so it is not here. */
export const PROBLEM_TITLES = {
  config: 'The config file has errors, so the previous one keeps running',
  subscribers: 'Mail is not reaching subscribers',
  replica: 'The replica is behind, so changes are refused',
  standby: 'No standby is fully ready to take over',
};
