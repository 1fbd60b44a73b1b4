import { readRoute } from '@/app/api/read-route';

export const GET = readRoute(
  (api) => api.health(),
  ({ status }) => (status === 'down' ? 503 : 200),
);
