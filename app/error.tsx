'use client';

import type { ReactNode } from 'react';
import { Apology } from '@/components/apology';

export default function Failed(): ReactNode {
  return (
    <Apology title="The status cannot be shown">
      The fault is in this status page, and says nothing about the services. Try again in a moment.
    </Apology>
  );
}
