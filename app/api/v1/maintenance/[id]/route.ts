import { readRoute } from '@/app/api/read-route';

export const GET = readRoute((api, id) => api.window(id));
