/** The id of the page that `server` and `page` describe. */
export const DEFAULT_PAGE = 'default';
