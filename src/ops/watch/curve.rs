//! A value over time in bounded memory. Thinning keeps every peak.

/// More than a plot has pixels across, and never fewer than half of this are in use.
const MOST_BUCKETS: f64 = 2048.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    pub seconds: f64,
    pub value: f64,
}

/// What is left of the points in one slice of time.
#[derive(Debug, Clone, Copy)]
struct Bucket {
    first: Point,
    lowest: Point,
    highest: Point,
    last: Point,
    follows_break: bool,
}

impl Bucket {
    fn absorb(&mut self, later: &Self) {
        if later.lowest.value < self.lowest.value {
            self.lowest = later.lowest;
        }
        if later.highest.value > self.highest.value {
            self.highest = later.highest;
        }
        self.last = later.last;
    }
}

#[derive(Debug, Clone)]
pub struct Curve {
    buckets: Vec<Bucket>,
    bucket_s: f64,
    is_broken: bool,
}

impl Default for Curve {
    fn default() -> Self {
        Self {
            buckets: Vec::new(),
            bucket_s: 1e-3,
            is_broken: true,
        }
    }
}

impl Curve {
    /// Times start from 0 and never fall. With no value, the line breaks.
    pub fn push(&mut self, seconds: f64, value: Option<f64>) {
        let Some(value) = value else {
            self.is_broken = true;
            return;
        };
        while seconds / self.bucket_s > MOST_BUCKETS {
            self.bucket_s *= 2.0;
            for bucket in std::mem::take(&mut self.buckets) {
                self.append(bucket);
            }
        }
        let point = Point { seconds, value };
        let follows_break = std::mem::take(&mut self.is_broken);
        self.append(Bucket {
            first: point,
            lowest: point,
            highest: point,
            last: point,
            follows_break,
        });
    }

    fn append(&mut self, bucket: Bucket) {
        let slice = |bucket: &Bucket| (bucket.first.seconds / self.bucket_s) as u64;
        match self.buckets.last_mut() {
            Some(last) if slice(last) == slice(&bucket) => last.absorb(&bucket),
            _ => self.buckets.push(bucket),
        }
    }

    /// The first, lowest, highest and last point.
    pub fn landmarks(&self) -> Option<[Point; 4]> {
        let mut whole = *self.buckets.first()?;
        self.buckets.iter().for_each(|bucket| whole.absorb(bucket));
        Some([whole.first, whole.lowest, whole.highest, whole.last])
    }

    /// Each unbroken stretch.
    pub fn lines(&self) -> Vec<Vec<Point>> {
        let stretches = self.buckets.chunk_by(|_, next| !next.follows_break);
        let line = |buckets: &[Bucket]| {
            let in_order = |bucket: &Bucket| {
                let mut points = [bucket.first, bucket.lowest, bucket.highest, bucket.last];
                points.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
                points
            };
            let mut points: Vec<_> = buckets.iter().flat_map(in_order).collect();
            points.dedup();
            points
        };
        stretches.map(line).collect()
    }
}
