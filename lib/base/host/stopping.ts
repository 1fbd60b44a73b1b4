/** Aborted when this thread begins to stop. The thread may be terminated later, and then runs no 'exit' listener. */
export const stopping = new AbortController();
