import { viewRoute } from '@/app/data/view-route';

export const GET = viewRoute((pages, id) => pages.days(id));
