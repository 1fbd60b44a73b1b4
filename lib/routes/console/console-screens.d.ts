// scripts/screens.js makes this module.
declare module 'console-screens' {
  /** By the folder below `app`, such as `admin/incidents/[id]`. */
  export const screensByFolder: Record<string, import('./screen').Screen>;
}
