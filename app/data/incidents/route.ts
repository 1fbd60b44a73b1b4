import { viewRoute } from '@/app/data/view-route';

export const GET = viewRoute((pages, _, query) => pages.incidents(query.get('before') ?? undefined));
